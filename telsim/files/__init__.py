"""Read and write scenarios and the files they are made from."""
