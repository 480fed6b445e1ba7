"""What each field of a `Scenario` does: it checks its value, changes the `PricingTerms`, and puts itself in words."""
