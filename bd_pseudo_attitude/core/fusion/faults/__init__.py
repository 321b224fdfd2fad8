"""What a misfit may mean. `explanations` is the table, and `rivals` weighs a filter for each against the leader."""
