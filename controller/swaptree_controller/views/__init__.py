"""What people look at: the network picture and the dashboard."""
