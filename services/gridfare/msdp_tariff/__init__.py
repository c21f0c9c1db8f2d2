"""The msdp-tariff service: a price and a tariff for each bus, and quotes for new users."""
