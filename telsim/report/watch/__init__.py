"""The replay page: one offline file that plays recorded runs."""
