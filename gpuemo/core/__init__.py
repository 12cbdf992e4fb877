"""What every layer uses: errors, notes, progress, settings and type aliases."""
