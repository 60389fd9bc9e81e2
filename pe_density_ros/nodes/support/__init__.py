"""The nodes' plumbing: parameters, commands, status, markers and launching."""
