"""One module per dataset or file format."""
