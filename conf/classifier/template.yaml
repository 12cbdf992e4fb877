name: template
temperature: 0.05
