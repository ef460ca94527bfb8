"""What every layer needs: rejects, stored tags and their codec, and old decisions."""
