"""What a fit learns, as plain data that labelling takes and a model file stores."""
