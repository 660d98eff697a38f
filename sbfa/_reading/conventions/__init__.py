"""How people and their tools write tables. Files and data frames are both judged by these rules."""
