"""The model on flat batches of tensors. No kernel here reads a value back from its device."""
