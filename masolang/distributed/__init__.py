"""How a problem is split into parts, and how a bound is put together from them."""
