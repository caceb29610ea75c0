# Build from the repository's root: docker build -f docker/Dockerfile -t heliodrift .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
# Every dependency has a wheel, so neither stage needs a compiler.
RUN python -m venv /opt/heliodrift \
    && /opt/heliodrift/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home heliodrift && install -d -o heliodrift /data
COPY --from=build /opt/heliodrift /opt/heliodrift
ENV PATH=/opt/heliodrift/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    HELIODRIFT_DATABASE_URL=sqlite:////data/heliodrift.sqlite
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz', timeout=8)"]
ENTRYPOINT ["heliodrift"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
