"""Whether a finding holds in each group of patients, such as each sex or each centre."""
