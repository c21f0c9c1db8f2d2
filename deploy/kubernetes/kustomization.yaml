# kubectl apply -k deploy/kubernetes
# These manifests have not been run on a cluster. docs/deployment.md says what was checked.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gridfare # autoscaling.yaml names it too, in Redis's address.
resources: [redis.yaml, gateway.yaml, workers.yaml, autoscaling.yaml]

# Name the image that you built and pushed.
images:
  - {name: gridfare, newName: gridfare, newTag: local}
  - {name: redis, newName: redis, newTag: 7.2-bookworm}

# Name your bucket, and add any setting from docs/operations.md. A change restarts the pods.
configMapGenerator:
  - name: gridfare
    literals:
      - GRIDFARE_STORE=s3://your-bucket/gridfare
