"""The checks that follow the bytes: are they all counted, and do they decode anywhere?"""
