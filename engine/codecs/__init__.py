"""One module a method, behind the `Codec` interface."""
