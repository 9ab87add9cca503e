"""The linear codec: least-squares prediction of integers, with adaptive coding of its errors."""
