"""What `import lumalift` offers."""
