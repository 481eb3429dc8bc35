"""Object stores: S3 and its compatibles, Google Cloud Storage and Azure Blob Storage."""

from dbmine.stores.location import Location, StoredObject, is_address, located

__all__ = ["Location", "StoredObject", "is_address", "located"]
