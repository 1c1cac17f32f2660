"""One module per method: a model and rows in, an `Inference` out."""
