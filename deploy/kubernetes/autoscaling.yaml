# KEDA scales each service on its queue, which is the Redis list of the same name.
apiVersion: v1
kind: List
items:
  - apiVersion: keda.sh/v1alpha1
    kind: TriggerAuthentication
    metadata: {name: redis}
    spec:
      secretTargetRef: [{parameter: password, name: gridfare, key: REDIS_PASSWORD}]

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: powerflow}
    spec:
      scaleTargetRef: {name: powerflow}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - type: redis
          metadata: {address: "redis.gridfare.svc:6379", listName: powerflow, listLength: "4"}
          authenticationRef: {name: redis}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: opf-lmp}
    spec:
      scaleTargetRef: {name: opf-lmp}
      minReplicaCount: 1
      maxReplicaCount: 16
      triggers:
        - type: redis
          metadata: {address: "redis.gridfare.svc:6379", listName: opf-lmp, listLength: "4"}
          authenticationRef: {name: redis}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: tracing}
    spec:
      scaleTargetRef: {name: tracing}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - type: redis
          metadata: {address: "redis.gridfare.svc:6379", listName: tracing, listLength: "4"}
          authenticationRef: {name: redis}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: msdp-tariff}
    spec:
      scaleTargetRef: {name: msdp-tariff}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - type: redis
          metadata: {address: "redis.gridfare.svc:6379", listName: msdp-tariff, listLength: "4"}
          authenticationRef: {name: redis}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: zoning}
    spec:
      scaleTargetRef: {name: zoning}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - type: redis
          metadata: {address: "redis.gridfare.svc:6379", listName: zoning, listLength: "4"}
          authenticationRef: {name: redis}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: market-game}
    spec:
      scaleTargetRef: {name: market-game}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - type: redis
          metadata: {address: "redis.gridfare.svc:6379", listName: market-game, listLength: "4"}
          authenticationRef: {name: redis}
