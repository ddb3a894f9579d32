"""What detection needs of the site and the store, and the events' alarms."""
