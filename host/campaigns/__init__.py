"""Failure campaigns: how many failures can an array take, with and without recovery?"""
