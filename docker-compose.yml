# A playground: PostgreSQL and ClickHouse with sample baskets, Spark, an S3 server and a job.
#   POSTGRES_PASSWORD=... S3_SECRET=... docker compose up job
name: dbmine

x-image: &dbmine-image
  image: dbmine
  build:
    context: .
    dockerfile: scripts/compose/Dockerfile

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: dbmine
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:?choose a secret and set S3_SECRET}

services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_DB: shop
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and set POSTGRES_PASSWORD}
    ports:
      - "127.0.0.1:5432:5432"
    volumes:
      - ./scripts/compose/seed.sql:/docker-entrypoint-initdb.d/seed.sql:ro
    healthcheck:
      # Over TCP, which the server opens only once the seed script is done.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres, --dbname, shop]
      interval: 5s
      retries: 30

  clickhouse:
    image: clickhouse/clickhouse-server:26.11
    environment:
      CLICKHOUSE_DB: shop
      CLICKHOUSE_USER: miner
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:-${POSTGRES_PASSWORD}}
    ports:
      - "127.0.0.1:8123:8123"
    volumes:
      - ./scripts/compose/clickhouse.sql:/docker-entrypoint-initdb.d/seed.sql:ro
    healthcheck:
      # By its name, as it listens only on loopback until the seed script is done.
      test: [CMD, wget, -q, -O, /dev/null, "http://clickhouse:8123/ping"]
      interval: 5s
      retries: 30

  # Spark runs from the job's image, because driver and workers must have the same version.
  spark-master:
    <<: *dbmine-image
    command: [spark-class, org.apache.spark.deploy.master.Master, --host, spark-master]
    ports:
      - "127.0.0.1:7077:7077"
      - "127.0.0.1:8080:8080"
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('spark-master', 7077))"]
      interval: 5s
      retries: 30

  spark-worker:
    <<: *dbmine-image
    command: [spark-class, org.apache.spark.deploy.worker.Worker, "spark://spark-master:7077"]
    volumes:
      - ./demo:/data:ro
    depends_on:
      spark-master: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('spark-worker', 8081))"]
      interval: 5s
      retries: 30

  s3:
    image: chrislusf/seaweedfs:4.48
    command: [mini, -dir=/data, -bucket=lake, -master.telemetry=false, -admin.ui=false, -webdav=false]
    environment: *s3-keys
    ports:
      - "127.0.0.1:8333:8333"
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      retries: 30

  job:
    <<: *dbmine-image
    command: >-
      dbmine mine --table sales --basket order_id --item product
      --into insights -o s3://lake/insights/
    environment:
      <<: *s3-keys
      AWS_ENDPOINT_URL: http://s3:8333
      DBMINE_SOURCE: postgresql://postgres@postgres/shop
      PGPASSWORD: ${POSTGRES_PASSWORD}
    volumes:
      - ./demo:/data:ro
    depends_on:
      postgres: {condition: service_healthy}
      s3: {condition: service_healthy}
      spark-worker: {condition: service_healthy}
