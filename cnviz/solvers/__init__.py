"""The recovery methods: small parts, one table that pairs them, and one loop."""
