"""What a result claims, the rules that allow each claim, and its test in other patients."""
