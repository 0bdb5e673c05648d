"""Does a fitted model suit the data?"""
