# One image for the gateway and every worker. Build it from the repository's root:
#   docker build -f deploy/Dockerfile -t gridfare .
ARG PYTHON_IMAGE=python:3.11-slim-bookworm
FROM ${PYTHON_IMAGE}

# A stand-in base image already holds the libraries, and then nothing is downloaded.
COPY . /src/
RUN export PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore PIP_CONSTRAINT=/src/requirements.lock \
    && python -m pip install -q hatchling \
    && python -m pip install -q --no-build-isolation '/src[s3]' \
    && rm -r /src \
    && echo 'gridfare:x:10001:10001::/tmp:/usr/sbin/nologin' >>/etc/passwd \
    && echo 'gridfare:x:10001:' >>/etc/group \
    && install -d -o 10001 -g 10001 /data

# The gateway and the workers all serve their probes and metrics on port 8000.
ENV GRIDFARE_DATA=/data GRIDFARE_HOST=0.0.0.0 GRIDFARE_WORKER_HOST=0.0.0.0 GRIDFARE_WORKER_PORT=8000
USER 10001:10001
HEALTHCHECK --interval=10s --timeout=10s --start-period=120s \
    CMD ["bash", "-ec", "exec 3<>/dev/tcp/127.0.0.1/8000; printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3; [[ $(cat <&3) == 'HTTP/1.'?' 200 '* ]]"]
ENTRYPOINT ["gridfare"]
