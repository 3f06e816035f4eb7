"""The equations being solved, apart from any grid."""
