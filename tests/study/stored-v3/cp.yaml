rotor_diameter: 130
hub_height: 110
generator_efficiency: 0.95
performance:
  Cp_curve: {Cp_wind_speeds: [4, 7, 10, 12], Cp_values: [0.3, 0.45, 0.45, 0.3]}
  Ct_curve: {Ct_wind_speeds: [0, 100], Ct_values: [0.8, 0.8]}
