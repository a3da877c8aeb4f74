"""What must hold on the bowl tracks before a train is humped, and where each shoe lies."""
