"""Splitting one step of recording into the answer to each tone, and the passive rest."""
