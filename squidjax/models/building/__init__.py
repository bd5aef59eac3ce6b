"""What the models share: the builder, default priors, likelihoods, surveys and natural mortality."""
