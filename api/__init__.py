"""What programs and the command line call. The public names are those that `cutlens` itself exports."""
