name: fixture
plugins: [ff4fabcc5f0acd7f/gusts.py, 86c5702eaea28315/sun.py]
parameters: {scheme: conservative, nx: '10', nlev: '6', t_end_s: '36', gain: '0.02'}
sweep: {}
