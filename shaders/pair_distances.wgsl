// A strip of squared distances.

#import grid
#import image
#import tile
#import tile_out
#import distances

@group(0) @binding(3) var<storage, read_write> out: array<vec4f>;
