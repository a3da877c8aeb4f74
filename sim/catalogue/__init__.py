"""Every way in which an input or output of the two cores can fail, and every act of a person, as rows."""
