"""What every part uses: errors, checked arrays, and text for people."""
