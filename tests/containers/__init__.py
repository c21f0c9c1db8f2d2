"""The deployment. As a package, it stops the stack as soon as its own tests end."""
