"""Object stores, and Delta and Iceberg tables. Their libraries are imported on first use."""
