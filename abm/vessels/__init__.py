"""Individual vessels: their tables, beliefs, choices and trips, and the Mesa agent."""
