FROM python:3.12-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends default-jre-headless procps \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /dbmine
COPY pyproject.toml README.md LICENSE ./
COPY dbmine dbmine
COPY sql sql
RUN pip install --no-cache-dir '.[clickhouse,cloud,postgres,spark]' && useradd --create-home miner
USER miner
WORKDIR /home/miner
ENV SPARK_WORKER_DIR=/home/miner/work
