"""From records to products. Imports go down: `api`, `service`, `jobs`, `store`, `science`."""
