"""What every service shares: messages, routes, the site, file reading and the stream runtime."""
