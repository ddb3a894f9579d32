"""What publishing needs: the stage cache, the executors and the maps' alarms."""
