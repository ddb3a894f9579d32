function drawEvents() {}
