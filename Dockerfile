# Runs `lumalift serve`; see docs/serve.md. This file has not been built or tested.

# The full image has the C compiler that the kernels need.
FROM python:3.13 AS build
COPY . /source
RUN python -m venv /opt/lumalift \
    && /opt/lumalift/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.13-slim
COPY --from=build /opt/lumalift /opt/lumalift
USER nobody
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["/opt/lumalift/bin/lumalift"]
CMD ["serve", "cameras.yaml"]
