"""The processes of the platform: a worker, the gateway, and `serve`, which runs them all."""
