# docs/deployment.md says how to run this image.
FROM python:3.11.14-slim-bookworm AS base

FROM base AS toolchain
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ \
    && rm -rf /var/lib/apt/lists/*
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

# This takes minutes, and reads no file of ours, so that no edit makes it run again.
FROM toolchain AS quickfix
RUN CFLAGS="-O2 -g0 -fno-semantic-interposition -fvisibility-inlines-hidden -fvisibility=hidden -fno-plt" \
    CXXFLAGS="-O2 -g0 -fno-semantic-interposition -fvisibility-inlines-hidden -fvisibility=hidden -fno-plt" \
    python -m pip wheel --use-pep517 --no-deps --wheel-dir /wheels quickfix==1.16.0

FROM toolchain AS build
COPY --from=quickfix /wheels /wheels
RUN python -m venv /opt/zaraba && /opt/zaraba/bin/pip install /wheels/quickfix-*.whl
WORKDIR /src
COPY . .
# setup.py compiles the core. As a variable, the constraints pin its compiler too.
RUN PIP_CONSTRAINT=/src/constraints.txt /opt/zaraba/bin/pip install '.[nats]' \
    && install --mode 644 deploy/healthcheck.py /opt/zaraba/healthcheck.py

FROM base
RUN groupadd --gid 10001 zaraba \
    && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /var/lib/zaraba \
        --shell /usr/sbin/nologin zaraba \
    && install --directory --owner 10001 --group 10001 --mode 700 \
        /var/lib/zaraba /var/backups/zaraba
COPY --from=build /opt/zaraba /opt/zaraba
ENV PATH=/opt/zaraba/bin:$PATH
USER 10001:10001
WORKDIR /etc/zaraba
VOLUME /var/lib/zaraba
EXPOSE 9878 9880
# A start with a large book spends some seconds on the journal before it answers.
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m \
    CMD ["python", "-I", "-S", "/opt/zaraba/healthcheck.py", "127.0.0.1:9880"]
# With no shell in between, SIGTERM reaches the exchange, which logs clients out and takes a snapshot.
STOPSIGNAL SIGTERM
ENTRYPOINT ["zaraba"]
CMD ["serve", "--config", "/etc/zaraba/exchange.toml"]
